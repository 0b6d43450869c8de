"""Result files, which are the record, and MLflow, which is the view."""
