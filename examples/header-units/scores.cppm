export module scores;

import "table.hpp";

export int total() { return score(0) + score(1); }
