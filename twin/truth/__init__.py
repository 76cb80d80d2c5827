"""What only the twin knows: the bench, its drawn values and the errors that fixtures share."""
