# make -j CXX=clang++, or make -j CXX=g++
CXXFLAGS = -std=c++20
MODULE_FLAGS = $(if $(findstring clang,$(CXX)),$(MODSCAN_CLANG_FLAGS),-fmodules-ts -x c++)

# The cache restores objects and BMIs that were built before. `make MODSCAN_LAUNCHER=` does without it, and
# `make MODSCAN_LAUNCHER='modscan compile -- ccache'` keeps them in ccache.
MODSCAN_LAUNCHER = modscan compile --

include modules.mk

# The fragment changes when a source is removed, which no object shows.
app: $(MODSCAN_OBJECTS) $(MODSCAN_STD_OBJECTS) $(MODSCAN_LIBRARIES) modules.mk
	$(CXX) $(MODSCAN_OBJECTS) $(MODSCAN_STD_OBJECTS) $(LDLIBS) -o $@

$(MODSCAN_OBJECTS): %.o: %
	$(MODSCAN_LAUNCHER) $(CXX) $(CXXFLAGS) $(MODULE_FLAGS) -c $< -o $@

modules.mk: $(wildcard src/*.cppm src/*.cpp)
	modscan scan --format make -o $@ src -- $(CXX) $(CXXFLAGS)
