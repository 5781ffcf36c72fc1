from tenderlab._cli.commands.demand import DEMAND_OPTIONS
from tenderlab._study.commands import Command, Input, Option, bootstrap_option

COMMAND = Command(
    name="two-sector",
    help="Show how an auction's rules move both public spending and the private market.",
    inputs=(
        Input("sales", "A row for each product in each market, as for `demand`."),
        Input("bids", "A row for each firm that could bid in each auction; no bid if it stayed out."),
    ),
    options=(
        *DEMAND_OPTIONS,
        Option("covariates", "text", "Terms of the mean log cost of public supply.", "TERMS"),
        Option("try_public_only", "numbers", "Multiples of the public-only firms. Default 0,0.5,2.", "A,B"),
        Option("try_reserve", "numbers", "Multiples of the reserve. Default 0.75,1.25.", "A,B"),
        Option("try_preference", "pairs", "Preferences to try. Default local=0.075,0.15,0.3.", "local=RATES"),
        Option("try_set_aside", "names", 'Try a set-aside: local (default), or "" for none.', "local"),
        Option("policy_auctions", "names", "The auctions in which to solve the scenarios.", "A,B"),
        Option("policy_sample", "count", "Or how many of them, evenly spaced; 0 for none. Default 10."),
        Option("shock_draws", "count", "Draws of demand and cost shocks behind expectations. Default 100."),
        bootstrap_option(100, "auctions and demand"),
    ),
)
