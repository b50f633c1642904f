from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import simstudy as ss
from simstudy.study.compose import compose
from simstudy.study.execution.runner import check
from tests.studies import run, write

LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.filterwarnings("ignore:some levels")
@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("replicate=5", "unknown key 'replicate'; did you mean 'replicates'"),
        ("lags.widht=4", "unknown key 'lags.widht'; did you mean 'lags.width'"),
        ("lags.widht=2,4", "did you mean 'lags.width'"),
        ("sampling=preferental", "did you mean 'preferential'"),
        ("method=traditional,ne_cov", "did you mean 'ne_covariogram'"),
        ("method.prepare=[logg]", "did you mean 'log'"),
        ("fit.weights=cresie", "fit.weights 'cresie'; did you mean 'cressie'"),
        ("fit.model=sphere", "did you mean 'spherical'"),
        ("scores=[coverge]", "did you mean 'coverage'"),
        ("baseline=tradtional", "did you mean 'traditional'"),
        ("replicates=many", "replicates must be a whole number"),
        ("replicates=true", "replicates must be a whole number"),
        ("replicates=0", "replicates must be greater than or equal to 1"),
        ("replicates=5,6", "cannot be swept"),
        ("replicates=1000000000", "limit of 10,000,000"),
        ("seed=-1", "seed must be"),
        ("workers=0", "workers must be"),
        ("lags.width=-2", "lags.width must be greater than 0"),
        ("lags.width=nan", "lags.width must be a finite number"),
        ("lags.width=2,2", "twice"),
        ("lags.width=range(1,1000000000)", "between 1 and 1,000 levels"),
        ("lags.width=range(1,900)", "limit is 20,000"),
        ("lags.width=interval(1,2)", "fixed levels"),
        ("lags.width=[", "cannot read the override"),
        ("lags.width=" + "[" * 500, "nested deeper"),
        ("lags.width=${nowhere}", "cannot resolve lags.width"),
        ("lags=4", "lags must hold keys"),
        ("distribution.nugget=-1", "distribution.nugget must be"),
        ("targets=449", "leaves only 448 of the 625 nodes free"),
        ("source.nodes=[5000,5000]", "source.nodes must be less than or equal to 2048"),
        ("source=file", "source.path must be given"),
        ("sampling._target_=os.system", "unknown key 'sampling._target_'"),
        ("engine=slurm", "Choices: dask, joblib"),
        ("engine.address=tcp://127.0.0.1:1", "needs engine=dask"),
        ("hydra.run.dir=x", "use out="),
        ("plugins=absent.py", "absent.py is missing"),
        ("experiment=curiero2002", "did you mean 'curriero2002'"),
    ],
)
def test_a_bad_override_is_refused_before_any_work(override, message):
    with pytest.raises(ss.InputError, match=message):
        run(override, study="curriero2002")
    assert not Path("run").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicates: [1\nseed: 2", "study.yaml, line 2: broken YAML"),
        ("lags:\n\twidth: 2", "not tabs"),
        ("seed: 1\nseed: 2", "line 2.*'seed' appears twice"),
        ("- 1", "must hold keys"),
        ("# A comment alone.", "study.yaml is empty"),
        ("seed: !!python/object/apply:os.getpid []", "broken YAML"),
        ("a: " + "[" * 5000 + "]" * 5000, "nest"),
        (LAUGHS, "limit of 100,000 values"),
        ("a: &a [*a]", "contains itself"),
        ("# " + "x" * 2_000_000, "the limit is 1 MB"),
        ("defaults: [absent]", "absent"),
        ("desing: {}", "did you mean 'design'"),
        ("design: {samplng: [grid]}", "did you mean 'sampling'"),
        ("design: {sampling: []}", "between 1 and"),
        ("design: {effort: {low: {target: 5}}}", "did you mean 'targets'"),
        ("sampling: [grid]\nexclude: [{sampling: gird}]", "did you mean 'grid'"),
        ("sampling: [grid]\nexclude: [{sampling: grid}]", "no cell is left"),
        ("precision: {error: 1, measure: winrate}", "did you mean 'win_rate'"),
        ("precision: {error: 1, score: rmse}", "did you mean 'rmspe'"),
        ("method: {prepare: [log, power]}", "one transform"),
        ("sampling: {name: random, size: 700}", "size is 700"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_file_is_refused_before_any_work(text, message):
    with pytest.raises(ss.InputError, match=message):
        run(study=write("study.yaml", text))
    assert not Path("run").exists()


def test_files_that_include_each_other_are_refused():
    write("a.yaml", "defaults: [b]")
    write("b.yaml", "defaults: [a]")
    with pytest.raises(ss.InputError, match="circle"):
        run(study=write("study.yaml", "defaults: [a]"))


VOCABULARY = """
    design defaults exclude cells baseline precision paper plugins engine source sampling method
    name dependence distribution lags fit kriging scores seed targets trend width lags.width model
    fixed prepare log grid random traditional weak range nested path file nodes step error _global_
    ${seed} ${ ${oc.env:NO_SUCH} ??? _self_ / .
    """
WORDS = st.sampled_from(VOCABULARY.split())
VALUES = st.recursive(
    st.one_of(
        WORDS, st.none(), st.booleans(), st.integers(-2, 30), st.floats(), st.text(max_size=3)
    ),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(WORDS | st.integers(0, 1), inner, max_size=3)
    ),
    max_leaves=6,
)
TEXTS = VALUES.map(lambda value: yaml.safe_dump(value, default_flow_style=True).splitlines()[0])
OVERRIDES = st.builds(
    lambda key, values: f"{'.'.join(key)}={','.join(values)}",
    st.lists(WORDS, min_size=1, max_size=3),
    st.lists(TEXTS, min_size=1, max_size=2),
)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=500)
@given(
    st.dictionaries(WORDS, VALUES, max_size=2),
    st.lists(OVERRIDES | st.text(max_size=5), max_size=1),
)
def test_any_config_gives_a_study_or_an_input_error(tree, overrides):
    write("study.yaml", yaml.safe_dump(tree))
    try:
        outcome = check(compose("study.yaml", overrides))
    except ss.InputError as error:
        outcome = str(error)
    assert len(outcome) > 0
