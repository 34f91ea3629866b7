"""Unit commitment by mixed-integer linear programming (MILP), and by its linear relaxation."""
