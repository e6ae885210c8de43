"""Problems and games in continuous and integer variables."""
