export module six;

export int six() { return 6; }
