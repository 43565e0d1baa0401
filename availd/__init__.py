"""availd predicts the availability of services from the measured outages of their elements."""
