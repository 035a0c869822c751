collect_ignore_glob = ["*/examples"]  # test_examples.py runs them
