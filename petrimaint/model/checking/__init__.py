"""From a located tree to the typed net. `model.build` runs the steps in order."""
