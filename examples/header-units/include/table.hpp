#pragma once

import "bonus.hpp";

inline int score(int round) { return round == 0 ? 38 : BONUS; }
