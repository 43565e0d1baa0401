"""Questions of design: upgrades, survival of an impact, radio cells and fault trees."""
