export module core;

export int answer() { return 42; }
