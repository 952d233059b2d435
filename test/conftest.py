def pytest_collection_modifyitems(items):
    """The installations take longest, so they go first, and no worker is left with them while the others idle."""
    items.sort(key=lambda item: item.path.name != "test_install.py")
