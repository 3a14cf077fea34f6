"""The S-step: tests of the terms of an equation, their thresholds, and the stepwise search."""
