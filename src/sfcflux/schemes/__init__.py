"""What a user can choose, as frozen records: functions, roughness, surfaces, the gust, methods."""
