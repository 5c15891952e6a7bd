# make -j CXX=clang++, or make -j CXX=g++
CXXFLAGS = -std=c++20
MODULE_FLAGS = $(if $(findstring clang,$(CXX)),$(MODSCAN_CLANG_FLAGS),-fmodules-ts -x c++)

include modules.mk

app: $(MODSCAN_OBJECTS) $(MODSCAN_STD_OBJECTS)
	$(CXX) $^ -o $@

$(MODSCAN_OBJECTS): %.o: %
	$(CXX) $(CXXFLAGS) $(MODULE_FLAGS) -c $< -o $@

modules.mk: $(wildcard src/*.cppm src/*.cpp)
	modscan scan --format make -o $@ src -- $(CXX) $(CXXFLAGS)
