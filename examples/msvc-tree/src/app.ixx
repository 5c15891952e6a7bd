export module app;

import core;
import geo;

export double total() { return answer() + area(2); }
