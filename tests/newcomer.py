"""What a new user's script starts from."""

import contextlib

import brainstate
import matplotlib.pyplot as plt


@contextlib.contextmanager
def fresh_start(directory):
    """brainstate's defaults, `directory` to work in, and afterwards the settings as they were."""

    def replace_settings(settings):
        for key in set(brainstate.environ.all()) - set(settings):
            brainstate.environ.pop(key)
        brainstate.environ.set(**settings)

    before = brainstate.environ.all()
    replace_settings({"precision": 32})
    try:
        with contextlib.chdir(directory):
            yield
    finally:
        plt.close("all")
        replace_settings(before)
