"""Time-of-use tariffs: a retailer sets prices and a consumer replies (Carrasqueira 2017)."""
