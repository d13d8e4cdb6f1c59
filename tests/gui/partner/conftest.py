import pytest

from oisl_core.files.sessions.presets import find_preset


@pytest.fixture
def user_with_partner(user, config):
    """A user whose local terminal is a CubeSat's and whose partner is a large terminal. The panel shows the partner."""
    user.window.use_preset(find_preset(config, "click-bc-class"))
    user.add_partner("SDA OCT class")
    user.wait_until_idle()
    return user
