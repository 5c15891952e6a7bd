export module answer;

import tens;

export int answer() { return tens(4) + 2; }
