import pytest

from retimecausal.api import Loader, create


@pytest.fixture
def load(tmp_path):
    """A function that lists a loader's problems, from the test's own folder unless told another."""

    def problems(loader, name, seed=100, data_dir=tmp_path, **options):
        return list(create(Loader, loader, options).load(name, seed=seed, data_dir=data_dir))

    return problems
