"""Small random plants as plain dicts. Each has a few features, and any two can meet."""

import random

PLAIN_FEATURES = ("modes", "backup", "priority", "two crews", "large crew")
FEATURES = (
    *PLAIN_FEATURES,
    "preemption",
    *("stages", "partial", "hidden", "switchover", "common cause", "maintenance", "life"),
    *("arrival", "systems", "network", "copies", "instant", "never", "renews", "test", "test time"),
    *("stock", "shifts", "common causes", "ride through", "restart", "turnaround", "output"),
)
# These multiply the states, so a plant that has one is mostly kept lean in other ways.
_COSTLY = {"stages", "stock", "turnaround", "never", "test time", "maintenance", "ride through"}
_SHIFTS = ("08:00-16:00", "20:00-06:00", ["02:00-09:30", "14:00-22:00"], "Mon-Fri 06:00-22:00")


def random_keys(seed, features=FEATURES, general=False, calendars=True):
    """With ``general``, some laws are fixed, lognormal or Weibull, and otherwise all are Erlang.

    Without ``calendars``, even tests and maintenance come at random intervals.
    """
    return _Writer(seed, features, general, calendars).plant()


class _Writer:
    def __init__(self, seed, features, general, calendars):
        self.rng, self.general = random.Random(seed), general
        features = [feature for feature in features if calendars or feature != "shifts"]
        # Successive seeds take each feature in turn, so that a short run has them all.
        self.features = {features[seed % len(features)], *self.rng.sample(features, 2 + general)}
        self.features |= {"hidden"} if self.features & {"test", "test time"} else set()
        self.features |= {"life", "modes"} if "renews" in self.features else set()
        self.fixed = calendars and self.rng.random() < 0.6
        self.phases = 1 if "preemption" in self.features else self.one_of(0, 0.15, 0.5)
        self.first = True
        self.lean = bool(self.features & _COSTLY) and not general and self.rng.random() < 0.85

    def has(self, feature, chance=0.4):
        """A feature is sure to be used by the first group, and the others may use it too."""
        return feature in self.features and (
            self.first or self.rng.random() < chance / (1 + 3 * self.lean)
        )

    def one_of(self, *options):
        return self.rng.choice(options)

    def maybe(self, chance=0.5, /, **keys):
        return keys if self.rng.random() < chance else {}

    def number(self, typical):
        return round(typical * self.rng.uniform(0.5, 1.5), 4)

    def law(self, typical):
        mean = self.number(typical)
        if self.general:
            laws = ("deterministic({})", "lognormal(mean={}, cv=0.8)", "exponential(mean={})")
            return self.one_of(*laws).format(mean)
        is_erlang = self.rng.random() < self.phases
        return f"erlang(k=2, mean={mean})" if is_erlang else f"exponential(mean={mean})"

    def interval(self):
        return self.one_of(12, 24) if self.fixed else self.law(12)

    def repair(self):
        if self.has("instant") and self.rng.random() < 0.7:
            return 0
        if not self.has("stages"):
            return self.law(3)
        look = 0 if "instant" in self.features else self.law(1)
        return {
            "look": {
                "time": look,
                "then": self.one_of("fix", {"fix": 0.5, "wait": 0.3, "done": 0.2}),
            },
            "fix": {"time": self.law(2), "then": {"done": 0.8, "wait": 0.2}},
            "wait": {"time": self.law(3), "crew": False, "then": self.one_of("fix", "done")},
        }

    def test(self, units):
        keys = {"test_every": self.interval(), "test": {}}
        if self.has("test"):
            keys["test"] |= self.maybe(finds=0.7)
            keys["test"] |= self.maybe(first_at=self.one_of(0, 3, 6) if self.fixed else self.law(3))
            keys["test"] |= self.maybe(0.7, stagger=True) if self.fixed and units > 1 else {}
        if self.has("test time"):
            keys["test"]["time"] = self.law(1)
        return {key: value for key, value in keys.items() if value}

    def modes(self, units):
        modes = {"burst": {"failure_rate": self.number(0.06), "repair": self.repair()}}
        if self.has("life", 0.1):
            life = "weibull(shape=2.5, mean={})" if self.general else "erlang(k=2, mean={})"
            modes["burst"] = {"life": life.format(self.number(15)), "repair": self.repair()}
        if self.has("modes", 0.2):
            modes["trip"] = {"failure_rate": self.number(0.06), "repair": self.repair()}
        if self.has("partial", 0.2):
            leak = {"failure_rate": self.number(0.08), "capacity": self.one_of(0.4, 0.7)}
            leak |= self.maybe(worsens={"burst": self.number(0.1)})
            if "maintenance" in self.features or self.rng.random() < 0.8:
                leak |= {"repair": self.repair(), **self.maybe(online=True)}
            modes["leak"] = leak
        if self.has("never", 0):
            modes["wreck"] = {"failure_rate": self.number(0.02), "repair": "never"}
        for mode in (mode for mode in modes.values() if mode.get("repair", "never") != "never"):
            if self.has("renews", 1) and "life" in modes["burst"]:
                kinds = ("mode", "mode", "unit", *["nothing", 0.5] * self.general)
                mode["renews"] = self.one_of(*kinds)
            if self.has("hidden", 0.3) and (mode is modes["burst"] or self.rng.random() < 0.5):
                mode["hidden"] = True
                mode |= (
                    self.test(units)
                    if mode is not modes["burst"] and self.rng.random() < 0.5
                    else {}
                )
        return modes

    def group(self, main=None):
        units = self.one_of(1, 2, 2, 3) if self.first else self.one_of(1, 1, 2)
        units = min(units, 1 + self.first * self.one_of(0, 1, 1)) if self.lean else units
        units = max(units, 2) if self.first and "switchover" in self.features else units
        keys = {"units": units, "need": self.rng.randint(1, units), "modes": self.modes(units)}
        keys |= {"need": 1} if self.first and "switchover" in self.features else {}
        keys |= {"backs_up": main} if main else {}
        if main or units > keys["need"]:
            warm = [0.3] * ("life" not in keys["modes"]["burst"])
            keys["standby"] = self.one_of("cold", "hot", *warm)
            if self.has("switchover", 0.8):
                timed = {"time": self.law(1)}
                risky = {"failure_probability": 0.2, "repair": self.law(2)}
                keys["switchover"] = self.one_of(timed, risky, timed | risky)
        if self.has("common cause"):
            keys["common_cause"] = {"failure_rate": self.number(0.02), "repair": self.repair()}
            keys["common_cause"] |= self.maybe(hidden=True) if "hidden" in self.features else {}
        if self.has("maintenance"):
            due = self.one_of({"every": self.interval()}, {"after_running": self.law(12)})
            keys["maintenance"] = due | {"time": 0 if self.has("instant") else self.law(1)}
        faults = [*keys["modes"].values(), keys.get("common_cause", {})]
        if any(fault.get("hidden") and "test_every" not in fault for fault in faults):
            by_maintenance = "every" in keys.get("maintenance", ()) and self.rng.random() < 0.5
            keys |= {} if by_maintenance else self.test(units)
        if self.has("stock", 0.6):
            self.one_of(keys, keys["modes"]["burst"])["uses"] = "parts"
        self.first = False
        return keys

    def crew(self, jobs):
        orders = ["fcfs", "lcfs", "critical_first"]
        orders += [self.rng.sample(jobs, len(jobs))] * (1 + 4 * ("priority" in self.features))
        crew = {"serves": jobs, "order": self.one_of(*orders)}
        crew["size"] = 2 if "large crew" in self.features else 1
        crew["preempt"] = self.one_of("none", "resume", "restart")
        if "preemption" in self.features:
            crew |= {"order": "lcfs", "preempt": self.one_of("resume", "restart", "restart")}
        crew |= {"arrival": self.law(1.5)} if "arrival" in self.features else {}
        crew |= {"shifts": self.one_of(*_SHIFTS)} if "shifts" in self.features else {}
        return crew

    def crews(self, groups):
        if (
            not self.features & {"arrival", "shifts", "priority", "preemption"}
            and self.rng.random() < 0.2
        ):
            return {}
        jobs = [*groups]
        if "priority" in self.features and len(groups[jobs[0]]["modes"]) > 1:
            jobs.append(f"{jobs[0]}.burst")
        elif "two crews" in self.features and len(jobs) > 1:
            return {"crews": {"fitter": self.crew(jobs[:1]), "sparks": self.crew(jobs[1:])}}
        return {"crews": {"fitter": self.crew(jobs)}}

    def structure(self, keys):
        """Add further groups and systems, and return the names that the plant's rule may use."""
        equipment, systems, features = keys["equipment"], keys["systems"], self.features
        if "copies" in features:
            inner = {"p": equipment.pop("a")}
            systems["a"] = {"copies": 2, "need": self.one_of(1, 1, 2), "equipment": inner}
            systems["a"] |= self.maybe(**self.crews(inner))
            inner["p"] |= {"units": 1, "need": 1} if "switchover" not in features else {}
            if self.rng.random() < 0.5:
                return ["a"]
        equipment["b"] = self.group(
            "a" if "backup" in features and self.rng.random() < 0.7 else None
        )
        if "network" in features:
            equipment["c"] = {"modes": {"burst": {"failure_rate": 0.05, "repair": self.law(2)}}}
            links = [
                {"between": ["here", "x"], "via": "a"},
                {"from": "here", "to": "c", "via": self.one_of("b", "a and b", "a or b")},
                self.one_of({"between": ["x", "c"]}, {"from": "x", "to": "c"}),
                {"between": ["there", "x"], "via": "b"},
                {"from": "c", "to": "there", **self.maybe(via="a")},
            ]
            systems["net"] = {"connects": ["here", "there"], "links": links}
            return ["net"]
        if "systems" in features or ("ride through" in features and self.rng.random() < 0.5):
            systems["s"] = self.one_of("a and b", "a or b", "a")
            if "ride through" in features:
                systems["s"] = {"works_when": systems["s"], "ride_through": self.law(2)}
            if self.rng.random() < 0.6:
                equipment["c"] = self.group(self.one_of("s", "s", None))
            return ["s", "c" if "c" in equipment else "b"]
        if self.rng.random() < 0.25 and not self.lean:
            equipment["c"] = self.group(self.one_of("a", "b") if "backup" in features else None)
        return ["a", "b", "c"][: 2 + ("c" in equipment)]

    def plant(self):
        features = self.features
        keys = {"time_unit": "h", "equipment": {"a": self.group()}, "systems": {}}
        names = self.structure(keys)
        keys["works_when"] = f"at_least({self.rng.randint(1, len(names))}, {', '.join(names)})"
        groups = dict(keys["equipment"])
        if "copies" in features and "crews" not in keys["systems"]["a"]:
            groups = {"a.p": keys["systems"]["a"]["equipment"]["p"]} | groups
        has_inner = "crews" in keys["systems"].get("a", ())
        keys |= self.crews(groups) if groups and not (has_inner and self.rng.random() < 0.5) else {}
        if "stock" in features:
            keys["stocks"] = {"parts": {"size": self.one_of(0, 1, 1, 2), "lead_time": self.law(8)}}
        if "common causes" in features:
            hits = [*["a.p"] * ("copies" in features), *keys["equipment"]][:2][
                :: self.one_of(1, -1)
            ]
            storm = {"failure_rate": self.number(0.02), "hits": hits, "repair": self.repair()}
            keys["common_causes"] = {"storm": storm}
        if "ride through" in features and ("s" not in names or self.rng.random() < 0.3):
            keys["ride_through"] = self.law(2)
        if "restart" in features:
            keys["restart_time"] = self.law(2)
        if features & {"turnaround", "never"} and (
            "never" not in features or self.rng.random() < 0.8
        ):
            keys["turnaround"] = {"every": 48 if self.fixed else self.law(40), "time": self.law(2)}
        if "output" in features:
            self.output(keys, names)
        keys["fail_while_stopped"] = self.rng.random() < 0.5
        return {key: value for key, value in keys.items() if value}

    def output(self, keys, names):
        terms = []
        for name in names:
            if name in keys["equipment"] and self.rng.random() < 0.8:
                keys["equipment"][name]["output"] = self.one_of(30, 50)
                terms.append(name)
            else:
                terms.append(f"40*{name}")
        keys["delivers"] = self.one_of("{}", "min(70, {})").format(" + ".join(terms))
        keys |= self.maybe(0.7, demand=self.one_of(50, [20, 60, 90]))
        if self.rng.random() < 0.6:
            del keys["works_when"]
