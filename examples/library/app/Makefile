# make CXX=clang++, or make CXX=g++, once the library is installed into ../prefix
CXXFLAGS = -std=c++20
MODULE_FLAGS = $(if $(findstring clang,$(CXX)),$(MODSCAN_CLANG_FLAGS),-fmodules-ts -x c++)

include modules.mk

app: $(MODSCAN_OBJECTS) $(MODSCAN_STD_OBJECTS) $(MODSCAN_LIBRARIES)
	$(CXX) $(MODSCAN_OBJECTS) $(MODSCAN_STD_OBJECTS) $(LDLIBS) -o $@

$(MODSCAN_OBJECTS): %.o: %
	$(CXX) $(CXXFLAGS) $(MODULE_FLAGS) -c $< -o $@

modules.mk:
	modscan scan --format make -o $@ main.cpp ../prefix/lib/cps/geo/geo.cps -- $(CXX) $(CXXFLAGS)
