"""The mathematics: timelines, MTBF and MTTR, block diagrams and planning. No I/O and no clock."""
