"""Linear flow graphs: the branch table, Mason's rule and elimination. This layer knows no probability."""
