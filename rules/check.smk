# `windsite check` makes this target in a scratch folder, and reports what its jobs say.

# These take seconds. Of the weather, one month shows whether the files reach every cell.
QUICK_RULES = """
    screen_cells build_area build_candidates locate_existing_farms build_connections build_costs
    price_sites index_weather extract_weather read_capacity_factors build_load prepare_network
    build_targets
""".split()
if inputs.lease_tables:  # their capacity factors need every month
    QUICK_RULES.remove("read_capacity_factors")
    QUICK_RULES += ["list_lease_cells"] * bool(shared.leases.positions)


def is_within_reach(path, quick):
    """It is there, or the quick rules can make it from files that are."""
    for maker in quick:
        if maker.is_producer(path):
            needed = maker.expand_input(maker.get_wildcards(path))[0]
            return all(is_within_reach(str(file), quick) for file in needed)
    return Path(path).exists()


def files_to_check(wildcards):
    quick = [getattr(rules, name).rule for name in QUICK_RULES if rules.has(name)]
    files = [file for maker in quick for file in maker.output if not file.contains_wildcard()]
    files += [CAPACITY_FACTORS, *map(shared.weather, shared.months_to_extract[:1])]
    unused = [shared.cells] * bool(inputs.sites) + [shared.area] * (not shared.months_to_extract)
    unused += [shared.weather_index] * (not (shared.own_weather and shared.months_to_extract))
    return [file for file in files if file not in unused and is_within_reach(str(file), quick)]


rule check:
    input:
        files_to_check,
    localrule: True
