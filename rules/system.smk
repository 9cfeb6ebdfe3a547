# The base network: plain PyPSA, with no new offshore wind. It is built in, or the user's own.

# The keys of `model` that apply to a user's network. The others would only make its rule rerun.
OWN_NETWORK_KEYS = {
    "demand_twh",
    "co2_reduction",
    "shedding_eur_per_mwh",
    "reserve_margin",
    "credit_peak_share",
    "credit_onshore_and_pv",
}

if inputs.network:

    rule prepare_network:
        input:
            network=paths_in(inputs.network),
            previous=PREVIOUS.network,
            records=RECORDS,
        output:
            BASE,
        log:
            LOGS + "/prepare_network.log",
        resources:
            **needs.of("prepare_network"),
        params:
            **sources("network"),
            countries=COUNTRIES,
            model=study.model.model_dump(include=OWN_NETWORK_KEYS),
            years=PREVIOUS.year and (YEAR, PREVIOUS.year),
            fingerprint=fingerprint("prepare_network"),
        message:
            "Taking the new offshore wind out of your network"
        script:
            "../scripts/prepare_network.py"

    rule read_network_load:
        input:
            base=BASE,
        output:
            LOAD,
        log:
            LOGS + "/read_network_load.log",
        resources:
            **needs.of("read_network_load"),
        params:
            countries=COUNTRIES,
            period=study.period,
            step_hours=study.step_hours,
            fingerprint=fingerprint("read_network_load"),
        message:
            "Reading your network's load"
        script:
            "../scripts/read_network_load.py"

else:

    rule build_load:
        input:
            load=paths_in(inputs.load),
            outlines=paths_in(inputs.outlines),
            records=RECORDS,
        output:
            LOAD,
        log:
            LOGS + "/build_load.log",
        resources:
            **needs.of("build_load"),
        params:
            **sources("load", "outlines"),
            countries=COUNTRIES,
            period=study.period,
            step_hours=study.step_hours,
            seed=inputs.synthetic_seed,
            demand_twh=study.system_model.demand_twh,
            fingerprint=fingerprint("build_load"),
        message:
            "Reading the load"
        script:
            "../scripts/build_load.py"

    rule list_load_repairs:
        input:
            load=LOAD,
        output:
            RESULTS + "/tables/load_repairs.csv",
        log:
            LOGS + "/list_load_repairs.log",
        resources:
            **needs.of("list_load_repairs"),
        message:
            "Listing the repairs of the load"
        script:
            "../scripts/list_load_repairs.py"

    rule build_system:
        input:
            load=LOAD,
            weather=shared.all_weather if study.needs_runoff else [],
            onshore=paths_in(inputs.onshore),
            pv=paths_in(inputs.pv),
            profiles=[f"{RESOURCES}/profiles/{kind}.nc" for kind in profile_weather(study)],
            runoff=paths_in(inputs.runoff),
            capacities=paths_in(inputs.capacities),
            hydro_plants=paths_in(inputs.hydro_plants),
            links=paths_in(inputs.links),
            outlines=paths_in(inputs.outlines),
            records=RECORDS,
        output:
            RESOURCES + "/system.nc",
        log:
            LOGS + "/build_system.log",
        resources:
            **needs.of("build_system"),
        params:
            **sources("onshore", "pv", "runoff", "capacities", "hydro_plants", "links", "outlines"),
            growing=study.growing,
            needs_co2=study.model.co2_reduction is not None,
            countries=COUNTRIES,
            period=study.period,
            step_hours=study.step_hours,
            seed=inputs.synthetic_seed,
            fingerprint=fingerprint("build_system"),
        message:
            "Assembling the existing plant, its series and the grid"
        script:
            "../scripts/build_system.py"

    rule build_base_network:
        input:
            system=RESOURCES + "/system.nc",
            costs=COSTS,
            previous=PREVIOUS.network,
        output:
            BASE,
        log:
            LOGS + "/build_base_network.log",
        resources:
            **needs.of("build_base_network"),
        params:
            model=study.system_model.model_dump(exclude={"costs", "site_costs", "demand_twh"}),
            years=PREVIOUS.year and (YEAR, PREVIOUS.year),
            fingerprint=fingerprint("build_base_network"),
        message:
            "Building the base network"
        script:
            "../scripts/build_base_network.py"
