function [best, evaluations] = plain_jaya(p, seed, population, iterations)
% Jaya (Rao, 2016) on a problem p from docr export. Gives the best point, feasible if any was.

  rng(seed);
  d = numel(p.lower);
  X = p.lower + rand(population, d) .* (p.upper - p.lower);
  fitness = Inf(population, 1);
  Trial = X;
  best = X(1, :);
  record = [Inf, Inf];
  for generation = 0:iterations
    [objective, violation] = p.evaluate(Trial);
    score = p.sense * objective + p.penalty * violation;
    better = score < fitness;
    X(better, :) = Trial(better, :);
    fitness(better) = score(better);

    % The fittest member may be slightly infeasible, so the answer is kept apart.
    [ranked, order] = sortrows([record; violation, p.sense * objective]);
    if order(1) > 1
      record = ranked(1, :);
      best = Trial(order(1) - 1, :);
    end

    [~, top] = min(fitness);
    [~, bottom] = max(fitness);
    Trial = X + rand(population, d) .* (X(top, :) - X) - rand(population, d) .* (X(bottom, :) - X);
    Trial = min(max(Trial, p.lower), p.upper);
  end
  evaluations = population * (iterations + 1);
end
