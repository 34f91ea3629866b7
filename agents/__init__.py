"""The market participants, the central planner, and the bundled bidders and forecasters."""
