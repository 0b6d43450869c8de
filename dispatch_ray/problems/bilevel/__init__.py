"""Problems in which a follower replies to a leader. Min-max is the case of one shared objective."""
