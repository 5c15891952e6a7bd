export module tens;

export int tens(int count) { return 10 * count; }
