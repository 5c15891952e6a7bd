export module geo;

export import :shapes;
