"""The numbers by which the agent spends its time. None affects whether a result is right."""

VALUE_SCALE = 0.2
"""With mctx's other constants, a gate that leaves one Toffoli fewer gains about 11 in its logit."""
CHOICES_AT_ONCE = 8192
"""Their features and hidden units then stay in a core's cache."""
MOST_WORDS = 2**18
"""Past so many words in all, an actor plays a tensor whole in only one game at a time."""
WORDS_OF_A_STEP = 2**17
"""Those of about 200 variables."""
MOST_THREADS = 4
"""A third of a move holds Python's lock, so more threads would only wait."""

LARGEST_IN_T_GATES = 12
"""With no gadgets, the most variables on which a game may open with a T in place of a Toffoli."""
ENTRIES_PER_MATCH, UNMATCHED_ENTRIES = 8, 384
"""A gate has gone astray once its tensor has more entries than these allow. Weak weights would
otherwise go on adding to it, at a cost that grows with the cube of a large position's size."""
MOST_FRUITLESS_MOVES = 32
"""A game is given up once so many moves in a row have not made its tensor sparser than ever."""
LARGE_GAME, MOVES_BEFORE_A_RETREAT, MOST_RETREATS = 128, 8, 16
"""A game on more variables takes back so many fruitless moves instead, up to so many times."""
USUAL_SIZE = 16
"""The variables of a resumed game."""
FEWEST_TAKEN_BACK = 6
"""In factors."""
TOUCHING, NOISE = 0.5, 1.0
"""In choosing gates to take back: the worth of a shared variable, and of chance, against 1 for a
factor that adds no dimension."""

LINES = 4
"""For each tensor, in each actor."""
GAMES_BEFORE_A_RISE, MOST_RISES = 10, 2
"""A line whose cost has stood for so many games may get dearer, by so many gates above its best."""
PATIENCE = 100
"""A line that is not the best makes way after so many fruitless games for each of its gates."""
STEPS_BETWEEN_EXCHANGES, LESSONS_IN_AN_EXCHANGE = 128, 16
"""How often an actor looks for better games of other actors, and at how many."""

LARGEST_DEMONSTRATION = 30
DEMONSTRATIONS_KEPT, USES_OF_A_DEMONSTRATION = 4096, 8
