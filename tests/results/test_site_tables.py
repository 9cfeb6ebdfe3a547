from dataclasses import replace

import numpy as np
import pytest
from support.findings import make_findings, with_site_economics

from windsite.cli.ending import cost_lines
from windsite.results.export import write_tables
from windsite.results.report.answer import answer
from windsite.results.site_tables import (
    NOTHING_PAYS,
    REASONS,
    main_margins,
    offshore_costs,
    why_sites,
)


@pytest.fixture(scope="module")
def findings():
    return with_site_economics(make_findings(partitions=["country"]))


def test_the_cost_is_split_as_worked_by_hand(findings):
    row = offshore_costs(findings).frame.set_index("scheme").loc["cost"]
    # In each of three countries: 1,300 MW fixed, and 100 + 500 + 500 MW floating, over four days.
    years = 4 / 365
    assert row["new_gw"] == pytest.approx(7.2)
    assert row["floating_percent"] == pytest.approx(100 * 1100 / 2400)
    assert row["turbine_meur"] == pytest.approx(7.2 * 100 * years)
    assert row["foundation_meur"] == pytest.approx(3 * (1.3 * 10 + 1.1 * 50) * years)
    assert row["connection_meur"] == pytest.approx(7.2 * 40 * years)
    assert row[["wake_loss_percent", "wake_loss_as_built_percent"]].tolist() == pytest.approx(
        [14, 12]
    )


def test_a_flat_study_without_wakes_has_no_split():
    assert offshore_costs(make_findings()) is None


def test_the_reasons_add_up_to_a_site_s_lead_and_name_the_largest(findings):
    table = why_sites(findings)
    why = table.frame.set_index("site")
    assert why.loc[["GB-1", "GB-8"], "reason"].tolist() == ["foundation", "wind"]
    assert why.loc["GB-1", "foundation"] == pytest.approx(40 * 14 / 15)
    assert "for 6 more wind and for 3 shallower water" in table.caption
    rivals = main_margins(findings, "country").query("not legacy").set_index("site")
    margin = rivals["margin_eur_per_kw_year"]
    lead = margin - margin.groupby(rivals["country"]).transform("mean")
    np.testing.assert_allclose(why[list(REASONS)].sum(axis=1), lead[why.index])


def test_a_solver_s_noise_on_empty_sites_is_no_capacity(findings):
    idle = replace(findings, built=findings.built.assign(new_mw=1e-9 * findings.built["new_mw"]))
    frame = offshore_costs(idle).frame
    assert (frame["new_gw"] == 0).all() and frame["floating_percent"].isna().all()
    assert NOTHING_PAYS in answer(idle).caveats and NOTHING_PAYS not in answer(findings).caveats


@pytest.mark.parametrize(("new_mw", "said"), [(0.9, True), (1.1, False)])
def test_the_terminal_and_the_report_agree_on_whether_anything_pays(
    findings, tmp_path, new_mw, said
):
    """Many sites just under the limit add up to more than it."""
    idle = replace(findings, built=findings.built.assign(new_mw=new_mw))
    write_tables(idle, tmp_path)
    assert (NOTHING_PAYS in cost_lines(tmp_path / "systems.csv")) == said
    assert (NOTHING_PAYS in answer(idle).caveats) == said
