export module answer;

export consteval int answer() { return 42; }
