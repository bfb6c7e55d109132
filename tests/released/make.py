"""Save a tiny result of each kind, from simulated data, as VERSION/results.zip.

Run ``python -m tests.released.make`` once for each release. The folders of earlier releases stand
for what users have on their disks, and are never made again.
"""

import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import sms
from sms import advice, assessment, diagnostics, diet
from sms.assessment import selectivity
from sms.datalimited import lbi, lbspr, mlz, read_lengths, spict
from sms.examples import cod, datalimited, icelandic_cod_inputs, simulate_domed_stock, stomachs

BRIEF = {"chains": 2, "warmup": 30, "draws": 20}  # far too few to converge, which is saved too


def save_sea(folder):
    sea = sms.examples.simulate_sea(years=9, species=1)
    fit = sms.Model(sea.run).fit()
    fit.save(folder / "sms")
    diagnostics.retro(folder / "sms", 1)
    diagnostics.jitter(folder / "sms", 1)
    diagnostics.selftest(folder / "sms", 2)
    diagnostics.profile(folder / "sms", ["vulnera[Cod, Cod]"], points=2)
    diagnostics.leave_out(folder / "sms", ["survey"])
    sms.sample(fit, **BRIEF).save(folder / "sample")
    advice.forecast(fit, years=3, replicates=20).save(folder / "forecast")
    advice.mse(fit, years=3, replicates=20).save(folder / "mse")
    advice.fmsy(fit, years=10, deterministic=True).save(folder / "fmsy")

    one = assessment.Model(cod.one_cod_stock(sea)).fit()
    one.save(folder / "assessment")
    assessment.Model(cod.cod_substocks(sea, 1)).fit().save(folder / "substocks")
    advice.catch_scenarios(one, replicates=20).save(folder / "short-term")
    few = {"replicates": 10, "f_levels": 25, "models": ["segmented"], "biology_years": 3}
    advice.reference_points(one, **few).save(folder / "refpoints")


def save_datalimited(folder, scratch):
    table = datalimited.simulate_lengths().data
    table.to_csv(scratch / "lengths.csv", index=False)
    table.iloc[:, :3].to_csv(scratch / "two-years.csv", index=False)
    lengths, two = read_lengths(scratch / "lengths.csv"), read_lengths(scratch / "two-years.csv")
    lbi.indicators(two, lbi.Settings(linf=80, lmat=40)).save(folder / "lbi")
    lbspr.Model(two, lbspr.Settings(linf=80, lmat=40, lmat95=46)).fit().save(folder / "lbspr")
    settings = mlz.Settings(linf=80, k=0.2, m=0.3, change_years=(2008,))
    mlz.Model(lengths, settings).fit().save(folder / "mlz")
    spict.Model(datalimited.simulate_catches().data).fit().save(folder / "spict")


def save_others(folder, scratch):
    inputs, _ = simulate_domed_stock(years=10)
    selectivity.Model(inputs).fit(**BRIEF).save(folder / "selectivity")

    truth = stomachs.true_diets(stomachs.example_run())
    samples = stomachs.simulate_stomachs(truth[truth["year"] == truth["year"].min()], hauls=4)
    samples.to_csv(scratch / "stomachs.csv", index=False)
    table, rules = diet.read_stomachs(scratch / "stomachs.csv"), diet.read_rules(stomachs.RULES)
    diet.compile_diet(table, rules, replicates=10).save(folder / "diet")

    few = {"form": "fpress", "replicates": 20, "harvest_rates": [0.2]}
    advice.icelandic_cod(icelandic_cod_inputs(), **few).save(folder / "icelandic-cod")


def main():
    target = Path(__file__).parent / sms.__version__
    if target.exists():
        sys.exit(f"{target} exists. The results of a release are never made again.")
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        scratch, folder = Path(name), Path(name, "results")
        folder.mkdir()
        save_sea(folder)
        save_datalimited(folder, scratch)
        save_others(folder, scratch)
        target.mkdir()
        with zipfile.ZipFile(target / "results.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(filter(Path.is_file, folder.rglob("*"))):
                archive.write(file, file.relative_to(folder))


if __name__ == "__main__":
    main()
