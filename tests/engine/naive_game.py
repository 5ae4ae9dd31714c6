"""A token game that follows docs/firing-rules.md word for word, as a check on the engine.

It keeps no index: after each event it looks for all the bindings of all the transitions afresh.
A place is (number, instance), and so is a transition.
"""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from petrimaint.model.expressions import free_variables
from petrimaint.model.inscriptions import Bind, Plain
from tests.engine.chance import Chance
from tests.engine.events import Event
from tests.engine.naive_expressions import Scope, Token
from tests.engine.naive_measures import Observer


class RunawayError(Exception):
    """The net fires without end at one instant, or outgrows a game without indexes."""

    def __init__(self, cause, time):
        super().__init__(cause)
        self.time = time


@dataclass
class Binding:
    """`identity` is the actual tokens and `for` values; `age` is its rank under `fifo`."""

    transition: tuple
    scope: Scope
    identity: tuple
    age: tuple
    taken: list
    read: list


@dataclass(eq=False)
class Clock:
    binding: Binding
    order: int
    priority: float
    due: float = math.inf
    rate: float = 0.0
    work: float = 0.0


@dataclass
class Effect:
    """What a firing will do. A moved token is (source, token, target, new value)."""

    scope: Scope
    moved: list = field(default_factory=list)
    outputs: list = field(default_factory=list)


@dataclass
class Delivery:
    due: float
    firing: Event
    outputs: list


class Game:
    MOST_INSTANT_FIRINGS = 80
    MOST_FIRINGS = 300
    MOST_TOKENS = 40
    MOST_CHOICES = 400

    def __init__(self, net, run, replication=0):
        self.net = net
        self.chance = Chance(run.seed, replication)
        self.observer = Observer(self, run)
        self.now, self.phase, self.firings = 0.0, 0, 0
        self.ids, self.clock_orders = itertools.count(1), itertools.count()
        self.transitions = list(self.in_file_order(0, 0))
        self.marking, self.enabled = {}, {}
        self.clocks, self.remainders = defaultdict(list), defaultdict(list)
        self.deliveries = []
        self.trace = [Event("initial", 0.0)]
        # For tests of the tests: the situations that came up, and the transitions that fired.
        self.seen, self.fired = set(), set()
        for number, place in enumerate(net.places):
            for instance in range(len(net.pages[place.page].instances)):
                self.marking[number, instance] = []
                for value in Scope(self, place.page, instance).tokens(place.tokens):
                    self.trace[0].put.append(self.put((number, instance), value))
        self.phase = sum(time <= 0 for time in net.change_times)
        self.judge()

    def in_file_order(self, page, instance):
        for number, transition in enumerate(self.net.transitions):
            if transition.page == page:
                yield number, instance
        for number, subnet in enumerate(self.net.pages):
            for position, copy in enumerate(subnet.instances):
                if (subnet.parent, copy.parent) == (page, instance):
                    yield from self.in_file_order(number, position)

    def rule(self, transition):
        return self.net.transitions[transition[0]]

    def scope(self, transition):
        return Scope(self, self.rule(transition).page, transition[1])

    def path(self, transition):
        return self.net.path(self.rule(transition), transition[1])

    def record(self, place, token):
        return self.net.path(self.net.places[place[0]], place[1]), token.id, token.value

    def put(self, place, value):
        token = Token(None if value is None else next(self.ids), value, self.now)
        self.marking[place].append(token)
        if len(self.marking[place]) > self.MOST_TOKENS:
            raise RunawayError("too many tokens", self.now)
        return self.record(place, token)

    def awaited(self, place):
        return sum(target == place for each in self.deliveries for target, _ in each.outputs)

    # Rule 1

    def bindings(self, transition):
        """The enabled bindings, in `fifo` order."""
        rule, scope = self.rule(transition), self.scope(transition)
        items = [
            (takes, scope.place(arc.place), item)
            for takes, arcs in ((True, rule.inputs), (False, rule.reads))
            for arc in arcs
            for item in arc.items
        ]
        choices = [self.marking[place] for _, place, item in items if isinstance(item, Bind)]
        arc_variables = len(choices)
        choices += [scope.domain(values) for _, values in rule.ranges]
        if math.prod(map(len, choices)) > self.MOST_CHOICES:
            raise RunawayError("too many bindings", self.now)
        variables, found = rule.variables, []
        for choice in itertools.product(*choices):
            tokens, for_values = choice[:arc_variables], choice[arc_variables:]
            if len(set(tokens)) == len(tokens):
                inner = scope.bind(dict(zip(variables, choice, strict=True)))
                binding = self.complete(transition, inner, items, set(tokens), for_values)
                if binding and self.allowed(binding):
                    found.append(binding)
        return sorted(found, key=lambda binding: binding.age)

    def complete(self, transition, scope, items, used, for_values):
        """The variables have their tokens. Each value gets the oldest equal token that is left."""
        taken, read, identity, age = [], [], [], []
        for takes, place, item in items:
            tokens = [scope.names[item.variable]] if isinstance(item, Bind) else []
            for value in [] if tokens else scope.tokens([item]):
                left = (token for token in self.marking[place] if token not in used)
                token = next((token for token in left if token.value == value), None)
                if token is None:
                    return None
                used.add(token)
                tokens.append(token)
            (taken if takes else read).extend((place, token) for token in tokens)
            if not isinstance(item, Plain):
                identity += [token.id for token in tokens]
                age.append(min((token.id for token in tokens), default=0))
        identity, age = (tuple(identity), for_values), (*age, *for_values)
        return Binding(transition, scope, identity, age, taken, read)

    def allowed(self, binding):
        rule, scope = self.rule(binding.transition), binding.scope
        for arc in rule.inhibitors:
            if len(self.marking[scope.place(arc.place)]) >= scope.value(arc.items[0].count):
                self.seen.add("inhibited")
                return False
        if rule.guard is not None and not scope.value(rule.guard):
            return False
        if any(growth > room for growth, room in self.growth_and_room(binding)):
            self.seen.add("blocked by a capacity")
            return False
        return True

    def growth_and_room(self, binding):
        """For each place with a capacity that the transition fills, found by a dry run."""
        rule = self.rule(binding.transition)
        targets = [arc.place for arc in rule.outputs] + [m.target for m in rule.moves if m.target]
        limited = [target for target in targets if self.net.places[target.place].capacity]
        if not limited:
            return
        with self.chance.rehearsal():
            effect = self.effect(binding)
        growth = Counter(place for place, _ in effect.outputs)
        growth.update(target for _, _, target, _ in effect.moved)
        growth.subtract(source for source, _, _, _ in effect.moved)
        growth.subtract(place for place, _ in binding.taken)
        for place in map(binding.scope.place, limited):
            declared = self.net.places[place[0]]
            capacity = Scope(self, declared.page, place[1]).value(declared.capacity)
            yield growth[place], capacity - len(self.marking[place]) - self.awaited(place)

    # Rule 2

    def pick(self, transition, candidates):
        pick = self.rule(transition).pick
        if len(candidates) > 1:
            self.seen.add(f"pick {pick.rule} among several")
        if pick.rule == "random" and len(candidates) > 1:
            unit = self.chance.draw(f"{self.path(transition)}:pick", "unit")
            return candidates[math.floor(unit * len(candidates))]
        if pick.rule in ("min", "max"):
            best = min if pick.rule == "min" else max
            return best(candidates, key=lambda binding: binding.scope.values(pick.keys))
        return candidates[-1 if pick.rule == "lifo" else 0]

    def priority(self, transition):
        return self.scope(transition).value(self.rule(transition).priority)

    def ready(self):
        return sorted(t for t, found in self.enabled.items() if found and not self.rule(t).timed)

    def immediate_winner(self):
        top = max(map(self.priority, self.ready()))
        rivals = [transition for transition in self.ready() if self.priority(transition) == top]
        winner, picked, weights = rivals[0], {}, []
        if len(rivals) > 1:
            self.seen.add("rivals drawn by weight")
            for rival in rivals:
                weight, scope = self.rule(rival).weight, self.scope(rival)
                if free_variables(weight):
                    picked[rival] = self.pick(rival, self.enabled[rival])
                    scope = picked[rival].scope
                weights.append(scope.value(weight))
            winner = self.chance.by_weight(":choice", rivals, weights)
        return picked.get(winner) or self.pick(winner, self.enabled[winner])

    # Rules 3 and 4

    def judge(self, fired=None):
        self.enabled = {transition: self.bindings(transition) for transition in self.transitions}
        for transition in self.transitions:
            if self.rule(transition).timed:
                just_fired = fired and fired.transition == transition
                self.keep_clocks(transition, fired.identity if just_fired else None)
        self.observer.see_marking()

    def keep_clocks(self, transition, fired):
        rule, clocks, enabled = (
            self.rule(transition),
            self.clocks[transition],
            self.enabled[transition],
        )
        current = {binding.identity: binding for binding in enabled}
        for clock in list(clocks):
            if clock.binding.identity in current:
                clock.binding = current[clock.binding.identity]
            else:
                self.seen.add("clock lost")
                self.lose(clock)
        if not enabled:
            return
        arcs = rule.inputs + rule.reads
        coloured = rule.ranges or any(self.net.places[arc.place.place].colour for arc in arcs)
        if rule.servers is None:
            servers = math.inf if coloured else 1
        else:
            servers = math.inf if rule.servers == "all" else enabled[0].scope.value(rule.servers)
        if not coloured:
            servers = min(servers, self.times_at_once(enabled[0]))
            while len(clocks) > servers:
                self.seen.add("newest clock dropped")
                self.lose(clocks[-1])
        while len(clocks) < servers:
            running = {clock.binding.identity for clock in clocks} if coloured else ()
            waiting = [binding for binding in enabled if binding.identity not in running]
            if not waiting:
                break
            if len(clocks) > self.MOST_CHOICES:
                raise RunawayError("too many clocks", self.now)
            binding = self.pick(transition, waiting)
            clocks.append(self.new_clock(binding, anew=coloured and binding.identity == fired))
        if len(clocks) < len(enabled):
            self.seen.add("waiting for a server")
        if rule.rate is not None:
            for clock in clocks:
                self.follow_rate(clock, clock.binding.scope.value(rule.rate))

    def times_at_once(self, binding):
        taken = Counter(place for place, _ in binding.taken)
        read = Counter(place for place, _ in binding.read)
        if self.rule(binding.transition).inputs:
            limits = [(len(self.marking[place]) - read[place]) // n for place, n in taken.items()]
        else:
            limits = [len(self.marking[place]) // n for place, n in read.items()]
        limits += [room // growth for growth, room in self.growth_and_room(binding) if growth > 0]
        return min(limits, default=math.inf)

    def kept_for(self, binding):
        values = binding.scope.values(self.rule(binding.transition).variables)
        return self.remainders[binding.transition, values]

    def lose(self, clock):
        transition = clock.binding.transition
        self.clocks[transition].remove(clock)
        if self.rule(transition).resume and self.rule(transition).rate is None:
            self.kept_for(clock.binding).append((clock.order, clock.due - self.now))

    def new_clock(self, binding, anew):
        rule = self.rule(binding.transition)
        clock = Clock(binding, next(self.clock_orders), self.priority(binding.transition))
        if rule.rate is not None:
            stream = f"{self.path(binding.transition)}:rate"
            clock.work = self.chance.draw(stream, "exponential", 1.0)
        elif (kept := self.kept_for(binding)) and not anew:
            self.seen.add("resumed, of several" if len(kept) > 1 else "resumed")
            kept.sort()
            clock.due = self.now + kept.pop(0)[1]
        else:
            clock.due = self.now + binding.scope.value(rule.delay)
        return clock

    def follow_rate(self, clock, rate):
        if rate != clock.rate:
            if clock.rate > 0:
                self.seen.add("rate changed" if rate else "rate fell to 0")
                clock.work = (clock.due - self.now) * clock.rate
            clock.rate = rate
            clock.due = self.now + clock.work / rate if rate > 0 else math.inf

    # Rule 6

    def effect(self, binding):
        rule, scope = self.rule(binding.transition), binding.scope
        for variable, value in rule.lets:
            scope = scope.bind({variable: scope.value(value)})
        effect, gone = Effect(scope), {token for _, token in binding.taken}
        for move in rule.moves:
            source, target = scope.place(move.source), move.target and scope.place(move.target)
            for token in self.marking[source]:
                inner = scope.bind({move.each: token})
                if token not in gone and (move.where is None or inner.value(move.where)):
                    gone.add(token)
                    value = move.value and inner.value(move.value)
                    effect.moved.append((source, token, target, value))
        for arc in rule.outputs:
            effect.outputs += [(scope.place(arc.place), value) for value in scope.tokens(arc.items)]
        return effect

    def fire(self, binding):
        rule, effect = self.rule(binding.transition), self.effect(binding)
        duration = rule.duration and effect.scope.value(rule.duration)
        self.observer.see_firing(binding.transition, effect.scope)
        names = [*rule.variables, *(variable for variable, _ in rule.lets)]
        event = Event("fire", self.now, self.path(binding.transition), effect.scope.values(names))
        event.read = [self.record(place, token) for place, token in binding.read]
        for place, token in binding.taken:
            self.marking[place].remove(token)
            event.taken.append(self.record(place, token))
        for source, token, _, _ in effect.moved:
            self.marking[source].remove(token)
            event.moved_from.append(self.record(source, token))
        event.moved_to = [self.put(target, value) for _, _, target, value in effect.moved if target]
        if duration is None:
            event.put = [self.put(place, value) for place, value in effect.outputs]
        else:
            self.deliveries.append(Delivery(self.now + duration, event, effect.outputs))
        self.trace.append(event)
        self.firings += 1
        self.fired.add(binding.transition[0])
        self.judge(binding)

    def deliver(self, delivery):
        self.deliveries = [other for other in self.deliveries if other is not delivery]
        event = Event("arrive", self.now, delivery.firing.transition, delivery.firing.binding)
        event.put = [self.put(place, value) for place, value in delivery.outputs]
        self.trace.append(event)
        self.judge()

    def change(self):
        self.seen.add("parameters changed")
        self.phase += 1
        self.judge()

    def run_out(self, clock):
        self.clocks[clock.binding.transition].remove(clock)
        if any(other.due == clock.due for other in self.running()):
            self.seen.add("tie between clocks")
        self.fire(clock.binding)

    # Rules 5 and 7

    def running(self):
        return [clock for clocks in self.clocks.values() for clock in clocks]

    def deadlocked(self):
        ticking = any(clock.due < math.inf for clock in self.running())
        return not (self.ready() or self.deliveries or ticking)

    def next_event(self):
        """Its time, and a function that makes it happen."""
        if self.ready():
            return self.now, lambda: self.fire(self.immediate_winner())
        agenda = [(time, self.change) for time in self.net.change_times[self.phase :]]
        agenda += [(each.due, lambda each=each: self.deliver(each)) for each in self.deliveries]
        clocks = sorted(self.running(), key=lambda clock: (-clock.priority, clock.order))
        agenda += [(clock.due, lambda clock=clock: self.run_out(clock)) for clock in clocks]
        return min(agenda, key=lambda entry: entry[0], default=(math.inf, None))

    def stopped(self):
        return self.net.run.stop is not None and Scope(self, 0, 0).value(self.net.run.stop)

    def play(self, until):
        """Plays the events before `until`, or up to a `stop`. A later call plays on."""
        instant_firings = 0
        while not self.stopped():
            time, happen = self.next_event()
            instant_firings = instant_firings + 1 if time == self.now else 0
            if instant_firings > self.MOST_INSTANT_FIRINGS or self.firings > self.MOST_FIRINGS:
                raise RunawayError("too many firings", self.now)
            self.observer.pass_time(min(time, until))
            if time >= until:
                break
            happen()
        return self
