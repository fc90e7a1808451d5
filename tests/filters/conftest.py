import pytest

from support.filters import EXAMPLES, LEVELS, kernel_set


@pytest.fixture(params=LEVELS)
def level(request):
    with kernel_set(request.param):
        yield request.param


@pytest.fixture(params=EXAMPLES)
def make(request):
    """Builds one of the example filters for a number of channels."""
    return EXAMPLES[request.param]
