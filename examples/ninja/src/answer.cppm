export module answer;

import "config.hpp";

#if WITH_SIX
import six;
#endif

export int answer() { return six() * seven(); }
