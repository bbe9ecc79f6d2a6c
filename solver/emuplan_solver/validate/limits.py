"""The largest values that a problem and its options may hold."""

# Far above any railway, and low enough that sums fit int64 millimetres and a route int32 seconds.
MAX_KM = 100_000
MAX_ROUTE_KM = 1_000_000
MAX_PERIOD_DAYS = 14
MAX_HOURS = 90 * 24
MAX_MINUTES = 14 * 24 * 60
LAST_DEPARTURE_HOUR = 71
LAST_ARRIVAL_HOUR = 14 * 24 - 1
MAX_COUNT = 1_000_000
MAX_THREADS = 1024
MAX_TIME_LIMIT_SECONDS = 366 * 86_400

MAX_FORMATION_UNITS = 32
MAX_FORMATIONS = 2_000  # that one train admits; the search lists them all
MAX_COST = 10_000
MAX_LENGTH_M = 100_000
MAX_SEATS = 100_000  # of one unit, over its classes
MAX_DEMAND = 1_000_000  # of one train, over its classes
MAX_TOTAL_DEMAND = 2**31 - 1  # in one period, since a plan may miss it all

MAX_HORIZON_DAYS = 42
YEARS = range(1900, 3000)
MAX_DATED_ROWS = 5_000  # of units, of bookings, and of hand-overs
MAX_SLOTS = 2_000  # over all depots
MAX_DATED_DEPOTS = 100
MAX_STAY_DAYS = 3_650  # of a slot or a booking
MAX_COUNTER_KM = 10 * MAX_ROUTE_KM
MAX_COUNTER_HOURS = 24 * MAX_STAY_DAYS
