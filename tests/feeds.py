"""Small GTFS feeds. In the basic one, route 1 takes 20 minutes out and 25 back, every 5 minutes on weekdays."""

import zipfile

WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
HEADERS = {
    "routes": "route_id,route_short_name,route_long_name,route_type",
    "stops": "stop_id,stop_lat,stop_lon,zone_id",
    "trips": "route_id,service_id,trip_id,direction_id",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
    "frequencies": "trip_id,start_time,end_time,headway_secs,exact_times",
    "calendar": WEEK,
    "calendar_dates": "service_id,date,exception_type",
    "fare_attributes": "fare_id,price,currency_type",
    "fare_rules": "fare_id,route_id,origin_id,destination_id,contains_id",
    "fare_products": "fare_product_id,amount,currency,rider_category_id",
    "fare_leg_rules": "network_id,fare_product_id",
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence",
    "route_networks": "network_id,route_id",
}


def calls(trip, leaves, lasts, stops="ABC"):
    """A trip's stop times, the last first, with blanks between the ends and one-digit hours."""
    start, end = (f"{time // 60}:{time % 60:02d}:00" for time in (leaves, leaves + lasts))
    times = [start, *[""] * (len(stops) - 2), end]
    return [f"{trip},{times[i]},{times[i]},{stops[i]},{8 + i}" for i in reversed(range(len(stops)))]


BASIC = {
    "routes": ["1,1,Market,3"],
    # Z is across the road from A, and Y from C.
    "stops": [
        "A,5.60,-0.20,west",
        "B,5.61,-0.18,mid",
        "C,5.60,-0.16,east",
        "Y,5.6002,-0.16,",
        "Z,5.6002,-0.20,",
    ],
    "trips": ["1,wk,out,0", "1,wk,back,1"],
    "stop_times": [*calls("out", 0, 20), *calls("back", 0, 25, "CBA")],
    "frequencies": ["out,6:00:00,20:00:00,300,", "back,6:00:00,20:00:00,300,"],
    "calendar": ["wk,1,1,1,1,1,0,0,20150101,20151231"],
}


def plus(**rows):
    """The basic feed's files with more rows."""
    return {name: BASIC.get(name, []) + more for name, more in rows.items()}


CASES = {
    "everything": plus(
        routes=["2,2,Circle,700"],
        trips=["2,wk,loop,"],
        stop_times=calls("loop", 480, 30, "ABZ"),
        calendar_dates=["wk,20150101,2"],
        fare_attributes=["f,2.5,GHS"],
        fare_rules=["f,1,,,"],
        fare_products=["p,3,GHS,"],
        fare_leg_rules=["n,p"],
        route_networks=["n,2"],
    )
}


def write_feed(path, folder="", encoding="utf-8", **files):
    """A zip of the basic feed with some files replaced: by rows, by a whole text, or by None for no file."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, rows in (BASIC | files).items():
            if rows is not None:
                text = rows if isinstance(rows, str) else "\r\n".join([HEADERS[name], *rows])
                archive.writestr(f"{folder}{name}.txt", text.encode(encoding))
    return path
