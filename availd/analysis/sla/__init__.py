"""What each service delivered: error budgets, reports and incidents."""
