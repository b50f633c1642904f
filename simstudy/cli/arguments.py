"""The commands and their arguments. It imports little, so that --help is quick."""

import argparse

import simstudy

_EXAMPLES = """\
examples:
  simstudy new my_study                           write my_study.yaml, ready to run and edit
  simstudy run                                    the study of Curriero et al. (2002)
  simstudy run distribution=normal replicates=50  a part of it
  simstudy run lags.width=2,4,8                   a swept key becomes a factor
  simstudy run my_study.yaml workers=4 out=runs/a
  simstudy replay runs/a replicate=17 sampling=grid
  simstudy analyze survey.csv x=east y=north value=count

exit status: 0 done, 2 wrong input, 1 anything else, 130 interrupted"""


TEMPLATES = ("prediction", "estimation", "counts", "sampling", "plugin")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "simstudy",
        description="Reproducible simulation studies for geostatistics.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"simstudy {simstudy.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str, words: str | None = None) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add = own.add_argument
        if name in ("report", "replay"):
            add("folder", metavar="FOLDER", help="a run's folder")
        if name == "analyze":
            add("file", metavar="FILE", help="a survey, or 'example' for a simulated one")
        if words:
            add("words", nargs="*", metavar="KEY=VALUE", help=words)
        if name in ("run", "analyze", "list", "schema"):
            folder = "a folder of your own config groups and experiments"
            add("--config-dir", "-cd", action="append", default=[], metavar="FOLDER", help=folder)
        return own

    add = command("new", "write a commented study that runs as it is").add_argument
    add("name", metavar="NAME", help="the study goes to NAME.yaml, which must not exist")
    kinds = f"{TEMPLATES[0]} (the default), {', '.join(TEMPLATES[1:])}"
    add("--template", "-t", default=TEMPLATES[0], metavar="NAME", help=kinds)
    run = command(
        "run",
        "run a study, or resume or extend it",
        "first an experiment's name or YAML file, if not curriero2002; then overrides in Hydra's "
        "grammar, such as replicates=2000 seed=7 workers=4 out=FOLDER report=false lags.width=2,4",
    )
    add = run.add_argument
    add("--dry-run", action="store_true", help="show the cells, time and memory")
    add("--cfg", "-c", nargs="?", const="job", metavar="job", help="show the resolved config")
    add("--config-name", "-cn", metavar="NAME", help="another way to name the experiment")
    add("--multirun", "-m", action="store_true", help="accepted; sweeps do not need it")
    add("--resolve", action="store_true", help=argparse.SUPPRESS)
    command("report", "make the tables, figures and report.html again; nothing is recomputed")
    command(
        "replay", "run one replicate again and draw it", "replicate=N, and a level of each factor"
    )
    command(
        "analyze",
        "analyse a survey file: variograms, a comparison of methods, and a map",
        "x=, y= and value= name columns; also by=, covariates=, recipe=, method=, targets=, out=",
    )
    command("list", "list the experiments, the config groups and their options")
    add = command("schema", "print the JSON Schema of study files, for an editor").add_argument
    add("study", nargs="?", metavar="STUDY", help="a study whose plug-ins and options it includes")
    add("--out", "-o", metavar="FILE", help="write it to this file instead")
    return parser
