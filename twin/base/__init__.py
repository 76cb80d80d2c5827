"""What has no physics in it: arrays, units, tables of a bench, the registry and exceptions."""
