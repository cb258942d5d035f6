"""From a study to the distinct computations that it asks for, each checked before any of them runs."""
