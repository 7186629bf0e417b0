"""The paper's own figures, for comparison."""

from ap_platform.model.dynamics.ode import Scenario

# Table 1, with the red shares and starting values of its trajectories.
TABLE_1 = {
    ("masking", "all"): Scenario(3.75, 0.25, 0.63, 0.18, (0.9, 0.9)),
    ("masking", "partisans"): Scenario(5.11, 0.63, 0.28, 0.34, (0.9, 0.9)),
    ("lockdowns", "all"): Scenario(3.76, 0.75, 0.91, 0.43, (0.7, 0.7)),
    ("lockdowns", "partisans"): Scenario(5.08, 1.05, 0.80, 0.49, (0.7, 0.7)),
}
