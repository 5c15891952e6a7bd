export module answer;

export int answer() { return 6 * 7; }
