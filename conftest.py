"""Settings shared by the doctests, the unit tests and the notebooks."""

import copy
import os

import matplotlib
import matplotlib.pyplot as plt
import pytest
from filelock import FileLock
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from nbformat import from_dict
from nbval.plugin import IPyNbCell

from execution import cache_folder, prepare_kernels

prepare_kernels()
matplotlib.use("agg")

CACHE = pytest.StashKey()
OUTPUTS = pytest.StashKey()


def pytest_configure(config):
    if config.getoption("tx") or hasattr(config, "workerinput"):
        config.pluginmanager.import_plugin("parallel")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """One more than the cores, since some tests only wait: for a browser, a kernel or a timeout."""
    from diffclv_lite._resources import cores

    return int(os.environ.get("PYTEST_XDIST_AUTO_NUM_WORKERS", cores() + 1))


def pytest_sessionstart(session):
    session.stash[CACHE] = cache_folder(session.config.rootpath)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Fail a notebook cell that warns, as the build does."""
    result = yield
    if isinstance(item, IPyNbCell):
        for output in item.test_outputs:
            if output.get("name") == "stderr":
                item.raise_cell_error("The cell wrote to stderr", output.text)
        keep_outputs(item)
    return result


def keep_outputs(item):
    """Once all cells of a notebook have passed, spare the build from running them again."""
    outputs = item.parent.stash.setdefault(OUTPUTS, {})
    outputs[item.cell_num] = from_dict(item.test_outputs)
    notebook = copy.deepcopy(item.parent.nb)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    if list(outputs) == list(range(len(cells))):
        for number, cell in enumerate(cells):
            cell.update(outputs=outputs[number], execution_count=number + 1)
        folder, bundle = item.session.stash[CACHE], CacheBundleIn(notebook, str(item.path))
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "lock"):  # jupyter-cache expects one writer
            get_cache(folder).cache_notebook_bundle(bundle, overwrite=True)
