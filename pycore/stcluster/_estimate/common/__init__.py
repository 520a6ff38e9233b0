"""slopes="common": one stage that removes the common terms before the cluster regressions."""
